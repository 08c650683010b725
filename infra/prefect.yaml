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
    # One run catches up with every missed day, so another that comes due meanwhile is not needed.
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    work_pool:
      name: codawatch

  - name: codawatch
    entrypoint: codawatch.flows.monitor.backfill
    parameters:
      config: "{{ $CODAWATCH_CONFIG }}"
    work_pool:
      name: codawatch
