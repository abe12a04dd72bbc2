"""Tables of yields, their conventions, and the yield curves that they give."""
