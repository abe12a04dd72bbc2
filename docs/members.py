"""The members of the larger classes, grouped by use, in the order of their pages."""

PRICES = "Prices"
INTERNAL = "Internals"

GROUPS = {
    "RfRate": {
        "What a subclass writes": "parameters drift diffusion positive_rates exogenous",
        "What a subclass may add": "exact_transition log_density derived pricing_drift",
        "Fitting and simulating": "fit simulate best_density",
        "The thesis's method": """calibrate estimate_future_rates naive_estimates mse mse_gradient
            default_mode search_box train_random_vars""",
        PRICES: """engine bond_price yield_curve future_bond_prices bond_option_price cap_price
            floor_price monte_carlo_price implied_risk_premium yield_band basis""",
        "What the model was given": """train_sample sample fixed trend volatility shocks curve seed
            tick label""",
        "For writing an estimator": "steps transition as_params unpack named linear_form plain",
        INTERNAL: """aliases any_parameters doubts exact_pricer extended is_affine loss
            maximise_likelihood noise observed_steps parts resolve_aliases shifted target_curve
            unit""",
    },
    "CurveModel": {
        "What a subclass writes": "factor_names curve_parameters loadings",
        "What a subclass may add": """intercepts pricing_dynamics shared_error persistent_errors
            dynamics log_likelihood""",
        "Fitting and simulating": "fit simulate filter",
        PRICES: "bond_price yield_curve arbitrage_free",
        "What the model was given": "maturities n_factors names parameters seed label as_params",
        INTERNAL: """arguments curve curve_params_at doubts error_parameters has_intercepts
            has_own_likelihood maximise_likelihood observations observed panel restore
            starting_shares step_lengths unit vector_of yield_loadings""",
    },
    "BaseFit": {
        "Estimates": "summary params table derived covariance notes n_params",
        "Draws": "draws mixing to_arviz path path_std log_evidence",
        "Tests and diagnostics": """test mean_reversion diagnostics plot log_likelihood aic bic
            density residuals pit volatility trend n_transitions""",
        "The fitted curves": """factors loadings fitted errors error_table rmse market_curve
            dynamics""",
        "Forecasts": "forecast expected_yields apply update",
        PRICES: "engine bond_price discount yield_curve yield_band implied_risk_premium",
        "Output": "to_frame to_latex save",
        INTERNAL: "params_for_paths step_index state",
    },
    "Backtest": {
        "Scores": "summary verdict table against diebold_mariano by_horizon by_series",
        "Each origin": "forecasts params failures warnings methods series on_common_origins",
        "Output": "plot plot_coverage plot_fan plot_params to_frame to_latex",
    },
    "Engine": {
        PRICES: "discount yield_curve future_bond_prices future_curves monte_carlo_price params",
        INTERNAL: "basis_integral engine equation_discount kinks option_values require_diffusion",
    },
    "YieldCurve": {
        "Making a curve": """from_quotes from_par_yields nelson_siegel svensson smith_wilson
            extrapolate""",
        "Rates": "discount zero_rate forward_rate par_yield short_rate",
        "How it was fitted": "method params alpha errors rmse",
        "Output": "summary plot to_frame to_latex",
        INTERNAL: "engine from_state state",
    },
    "Instrument": {
        "Terms": """from_dates start maturity coupon face notional frequency seasoned payer bermudan
            calls puts kind swap cash_flows settlement names prices market_values notes""",
        "Prices and yields": """price clean_price accrued_interest par_rate yield_to_maturity
            yield_to_call yield_to_worst option_adjusted_spread discount_margin implied_volatility
            table""",
        "Risk": "duration effective_duration convexity key_rate_durations stress risk report",
        INTERNAL: "places price_on_zero price_in_units",
    },
}


def grouped(cls):
    """By heading, the public members of `cls`; or nothing, if its page needs no groups.

    A model's page has its own members alone, and leaves the many others to the page of its base.
    """
    base = next((each for each in cls.__mro__ if each.__name__ in GROUPS), None)
    if base is None or cls.__module__ == "rfrate.thesis":
        return {}
    is_model = base.__name__ in ("RfRate", "CurveModel") and cls is not base
    members = vars(cls) if is_model else dir(cls)
    groups = {
        heading: [name for name in names.split() if name in members]
        for heading, names in GROUPS[base.__name__].items()
    }
    return {heading: names for heading, names in groups.items() if names}
