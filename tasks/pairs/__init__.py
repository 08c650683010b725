"""What stretch and clean do to a block of pairs between reading and writing. It needs no Prefect."""
