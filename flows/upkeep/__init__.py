"""Changes to a store that need no cluster: importing, dropping and pruning."""
