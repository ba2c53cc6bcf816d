"""Terms that a distributor may go without."""

from gateway.errors import Refused
from gateway.instance.configuration import M
from gateway.instance.home import Instance


def topic_or_defaults(instance: Instance, name: str, model: type[M]) -> M:
    """A file that is absent gives the model's defaults. One that is wrong is still refused."""
    try:
        return instance.topic(name, model)
    except Refused:
        if name in instance.config.files(f"distributors/{instance.settings.distributor}"):
            raise
        return model()


def has_topic(instance: Instance, name: str) -> bool:
    return name in instance.config.files(f"distributors/{instance.settings.distributor}")
