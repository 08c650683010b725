"""A modelled survey for each recipe, and how the result compares with its truth."""
