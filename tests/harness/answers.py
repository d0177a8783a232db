"""Reading what the service answers."""

from prometheus_client.parser import text_string_to_metric_families


def refusal(response, status):
    assert response.status_code == status, response.text
    return {error["key"]: error["message"] for error in response.json()["errors"]}


def metric(service, name, **labels):
    families = text_string_to_metric_families(service.get("/metrics").text)
    (value,) = (
        each.value for family in families for each in family.samples if (each.name, each.labels) == (name, labels)
    )
    return value
