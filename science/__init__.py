"""The method: arrays in, arrays out. docs/method.md gives the signs and formulas."""
