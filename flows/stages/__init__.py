"""One file a stage: ask a plan what is missing, hand that to the dispatcher, and pass a value on."""
