"""SEG-Y and SU, for arrays and surveys alike."""
