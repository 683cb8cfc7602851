import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import positive_data_acceptance

from eegsieve.service.api import limits, sources
from support.service import PATIENCE_S, serve_in_thread


@pytest.fixture(scope="module")
def service():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "discover", list)
        patch.setattr(limits, "REQUEST_BURST", 10**6)
        with serve_in_thread() as service:
            yield service
            assert service.http.get("/healthz").status_code == 200


def test_every_answer_is_as_the_schema_says(service):
    schema = schemathesis.openapi.from_dict(service.http.get("/openapi.json").json())
    operations = [result.ok() for result in schema.get_all_operations()]
    assert len(operations) >= 10

    @settings(max_examples=10, suppress_health_check=list(HealthCheck))
    @given(data=st.data())
    def answers_as_described(operation, mode, data):
        case = data.draw(operation.as_strategy(generation_mode=mode))
        # What the schema allows may still be refused, such as a method that does not exist.
        case.call_and_validate(service.url, excluded_checks=[positive_data_acceptance], timeout=PATIENCE_S)

    for operation in operations:
        for mode in GenerationMode if operation.body else [GenerationMode.POSITIVE]:
            answers_as_described(operation, mode)
