"""Waveform formats. `contract.py` says what each must do, and `reader.py` lists them."""
