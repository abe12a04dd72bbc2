"""Instruments, the engines that price them, and calibration to their market prices."""
