"""The machinery of MSE calibration: the loss, the band and the two searches."""
