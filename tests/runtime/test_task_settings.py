"""Prefect's settings on their way from the flow, through Dask's scheduler, to a worker."""

import pickle
import shutil

import pytest
from prefect import settings
from prefect.client.orchestration import get_client
from prefect.context import SettingsContext

from codawatch.runtime.server import task_settings


@pytest.fixture
def move_to(tmp_path, monkeypatch):
    def move(machine):
        """It has none of the files of the machine before."""
        shutil.rmtree(tmp_path)
        (tmp_path / machine).mkdir(parents=True)
        monkeypatch.setattr(task_settings, "cache_folder", lambda: tmp_path / machine)

    return move


def sent(url, certificate):
    values = {"PREFECT_API_URL": url, "PREFECT_API_SSL_CERT_FILE": certificate, "PREFECT_API_AUTH_STRING": "a:secret"}
    with settings.temporary_settings({getattr(settings, name): value for name, value in values.items()}):
        return pickle.dumps(task_settings.PackedSettings.current().serialize())


@pytest.mark.parametrize("machines", [("scheduler", "worker"), ("same", "same")], ids=["apart", "cache cleared"])
def test_a_worker_needs_no_file_of_the_flow_or_the_scheduler(move_to, tmp_path, machines):
    move_to("flow")
    raw = sent("http://127.0.0.1:1/api", task_settings.one_certificate())
    for machine in machines:
        move_to(machine)
        raw = pickle.dumps(arrived := pickle.loads(raw))
    with SettingsContext(**arrived) as context:
        assert str(get_client(sync_client=True).api_url) == "http://127.0.0.1:1/api/"
    assert [context.settings.api.ssl_cert_file] == list(map(str, tmp_path.glob(f"{machines[1]}/*.pem")))
    assert context.settings.api.auth_string.get_secret_value() == "a:secret"
    assert "a:secret" not in repr(arrived)


def test_the_certificates_for_https_stay_as_the_user_set_them(move_to):
    move_to("worker")
    arrived = pickle.loads(sent("https://127.0.0.1:1/api", "observatory.pem"))
    assert arrived["settings"].api.ssl_cert_file == "observatory.pem"
