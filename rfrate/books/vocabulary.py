"""What lists of holdings call their columns."""

import re

_FIXED, _FLOAT = "fix(?:ed)?(?:leg|rate)?", "(?:float(?:ing)?|flt)(?:leg|rate)?"
_FREQUENCY = "(?:pay(?:ment)?|coupon)?(?:frequency|freq|period|tenor)"
_DAY_COUNT = "(?:(?:daycount|daycnt)(?:convention|basis|fraction|des)?|dc[cf]?|basis)"
# See `Heads`. The first alternative of each is the term's own name.
HEADS = {
    "name": "name;(?:security|gilt|bond|holding|issue|instrument)(?:name|description|des)|"
    "description|security|holdings?|bezeichnung;isin.*|(?:security|bond)isin|.*cusip.*;"
    "id|identifier|(?:trade|deal|security)id|sedol;ticker|issuer(?:name)?",
    "type": "type|instrument;(?:security|instrument|asset|product|bond|sec|coupon|trade|investment)"
    "(?:type|class|category)|product|typ|art",
    "sector": "(?:sub|industry)?sector|industry(?:group)?|(?:sub)?category",
    "maturity": "maturity;(?:final|effective|stated)?(?:maturity|mat|mty|redemption|end|"
    "termination|due)(?:date|dt|years)?|matures|(?:years|time)tomaturity|(?:end)?falligkeit|echeance|vencimiento",
    "coupon": "coupon;(?:annual|current)?(?:coupon|cpn)(?:rate)?|kupon|cupon|zinssatz|cedola;"
    "(?:interest|int)rate;rate",
    "fixed_rate": "fixed(?:leg)?(?:rate|coupon)|swaprate",
    "par": "par(?:value|amount|amt|held)?|(?:shares|quantity)par(?:value)?|parshares|"
    "sharesorparamount;face(?:value|amount|amt)|nominal(?:value|amount|held)?|nennwert|nominale|principal(?:amount)?;"
    "currentface(?:value)?;(?:total)?amount(?:outstanding|inissue|held)?|outstanding(?:amount|amt)?",
    "face": "face",
    "notional": "notional(?:amount|principal)?",
    "quantity": "quantity;qty|position|units(?:held)?|shares(?:held)?|numberofbonds|anzahl|stuck",
    "price": "price(?:clean)?|clean(?:price|px)?;(?:market|mid|last|close|closing|endofday|eod|"
    "local)(?:price|px)|px(?:last|mid)|kurs|prix|precio;endofday",
    "dirty_price": "(?:dirty|full)(?:price|px)?|price(?:dirty|full)",
    "frequency": "(?:coupon|cpn|payment|pay|interest(?:payment)?)?(?:frequency|freq)|"
    "(?:coupons|payments)(?:per|a)year",
    "fixed_frequency": f"{_FIXED}{_FREQUENCY}|{_FREQUENCY}{_FIXED}",
    "float_frequency": f"{_FLOAT}{_FREQUENCY}|{_FREQUENCY}{_FLOAT};reset(?:frequency|freq);"
    "(?:float(?:ing)?)?(?:rate)?indextenor",
    "day_count": f"{_DAY_COUNT}|accrualbasis",
    "fixed_day_count": f"{_FIXED}{_DAY_COUNT}|{_DAY_COUNT}{_FIXED}",
    "float_day_count": f"{_FLOAT}{_DAY_COUNT}|{_DAY_COUNT}{_FLOAT}",
    "issue": "(?:interestaccrual|accrualstart|dated)(?:date)?|accrualdate;"
    "(?:first|original)?issue(?:date|dt)?",
    "first_coupon": "first(?:coupon|cpn|interest(?:payment)?|payment)(?:date|dt)?",
    "ex_dividend_days": "exdiv(?:idend)?days",
    "margin": "(?:quoted|float(?:ing)?|reset)?margin;(?:float(?:ing)?(?:leg|rate)?|index)?spread",
    "last_fixing": "(?:last|current)?(?:fixing|reset)(?:rate)?|(?:index|floating)rate",
    "payer": "payer;(?:fixed(?:leg)?)?pay(?:er)?(?:or)?rec(?:eiver?)?(?:fixed)?|pr|payfixed",
    "side": "side|direction|longshort|buysell",
    "call_date": "(?:next|first)?call(?:date|dt)",
    "call_price": "(?:next|first)?callprice",
    "put_date": "(?:next|first)?put(?:date|dt)",
    "put_price": "(?:next|first)?putprice",
    "start": "start;(?:start|effective|eff)(?:date|dt)?",
    "as_of": "asof(?:date)?|(?:closeofbusiness|valuation|price|pricing|report|record|holdings?|"
    "business|position)date|stichtag;date",
    "market_value": "(?:base)?market(?:value|val)(?:base|local)?|mv|mktval(?:ue)?|"
    "marktwert;(?:fair|current|present)value|npv|pv|mtm|marktomarket",
    "clean_value": "cleanvalue",
    "dirty_value": "dirtyvalue",
    "yield": "yield(?:tomaturity)?|ytm|(?:gross)?redemptionyield|marketyield|rendite",
    "accrued": "accrued(?:interest|int)?",
    "currency": "(?:market|local|trading)?currency|ccy|wahrung",
    "index_ratio": "index(?:ratio|factor)|inflation(?:compensation|factor|adjustment)",
    **{
        name: name.replace("_", "")
        for name in ("strike", "expiry", "tenor", "kind", "bermudan", "seasoned", "end_of_month")
    },
    "calls": "calls",
    "puts": "puts",
}
# Heads with other meanings too, which hold their term only if their cells could be it.
is_vague = re.compile(
    "basis|side|direction|pr|position|(?:floating|index)?rate|reset|spread|date|effective|issue|"
    "principal|outstanding|units|due|end"
).fullmatch
# Figures that describe a holding, and so cannot be a term under another name.
is_description = re.compile(
    r"weight|yield|ytm|ytw|duration|convexity|dv01|pv01|oas|zspread|rating|sector|percent(?:age)?(?:of|"
    r"outstanding)|%of|ofnet|offund|change|cost|gain|pnl|value$|fx|exchange|life|bid|ask|buy|sell|"
    r"price|code|number|^no$|^nr$|^row|^unnamed|^index$|country|location|region|desk|account|book|"
    r"portfolio|trader|counterparty|note|comment"
).search
