# The two deployments, for a team's own Prefect server or Prefect Cloud. See docs/deployment.md.
# CODAWATCH_CONFIG is the settings file's absolute path on the machine of the pool's worker.
name: codawatch

# The flows come from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: codawatch
    entrypoint: codawatch.flows.monitor.daily
    parameters:
      config: "{{ $CODAWATCH_CONFIG }}"
    schedules:
      - cron: "0 4 * * *"
        timezone: UTC
        slug: daily
    # The store's lock keeps runs apart. A limit's slot would outlive a restart of the server, and block every run.
    concurrency_limit: null
    work_pool:
      name: codawatch

  - name: codawatch
    entrypoint: codawatch.flows.monitor.backfill
    parameters:
      config: "{{ $CODAWATCH_CONFIG }}"
    work_pool:
      name: codawatch
