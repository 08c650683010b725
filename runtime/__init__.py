"""What any flow needs to run: a server, a cluster, batches, retries, the lock and repair. No seismology."""
