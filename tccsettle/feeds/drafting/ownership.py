"""Who owns each branch, from a RAW file's owners and their fractions."""

from collections import Counter

from tccsettle.feeds.networks.description import Description
from tccsettle.feeds.parties import bare
from tccsettle.tables.feeds.feed import ISO


def _names(model: Description) -> dict[int, str]:
    """An owner whose name is missing, reserved or another's too goes by its number as well."""
    given = model.names.get("owner", {})
    taken = Counter(map(bare, (*given.values(), ISO)))
    names = {}
    for number in {owner for details in model.details.values() for owner in details.owners}:
        name = given.get(number, "")
        if not name or name.isdigit():
            names[number] = f"Owner {number}"
        else:
            names[number] = name if taken[bare(name)] == 1 else f"{name} {number}"
    return names


def ownership_rows(model: Description) -> list[dict[str, object]]:
    names = _names(model)
    return [
        {
            "facility": facility,
            "owner": names[owner],
            "share": share,
            "review": f"owner {owner} in the model, which may not be the tariff's Transmission Owner",
        }
        for facility, details in model.details.items()
        for owner, share in details.owners.items()
    ]
