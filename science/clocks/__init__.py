"""Shifts along the lag axis, and the clock errors behind them."""
