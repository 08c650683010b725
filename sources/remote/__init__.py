"""Sources that are downloaded before they are read."""
