"""Starting the survey flow from a command or a script."""

from ...config.surveys.settings import SurveyConfig
from ...runtime.report import Reporter
from ...runtime.services import starting
from .opening import PRELOAD, SurveySummary, open_survey, up_to_date


def launch(
    config: SurveyConfig, reporter: Reporter | None = None, verify: bool = False, name: str = "given directly"
) -> SurveySummary:
    """`name` is what Prefect shows as the flow's `config`."""
    with open_survey(config, reporter or Reporter(), verify) as run:
        if summary := up_to_date(run):
            return summary
        with starting(config.cluster, run.report, f"{__package__}.survey", PRELOAD) as wait_until_ready:
            from .survey import survey

            wait_until_ready()
            return survey(name, verify)
