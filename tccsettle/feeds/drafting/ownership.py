"""Who owns each branch, from a RAW file's owners and their fractions."""

from collections import Counter

from tccsettle.feeds.networks.description import Description
from tccsettle.feeds.parties import bare
from tccsettle.tables.feeds.feed import ISO


def _owners(facility: str, model: Description) -> tuple[dict[int, float], str]:
    """PSS/E gives a branch with no owner to its first bus's."""
    if owners := model.details[facility].owners:
        return owners, "owner {} in the model, which may not be the tariff's Transmission Owner"
    first = facility.partition("-")[0]
    return {model.buses[first].owner: 1.0}, f"the model names no owner for it, so it takes bus {first}'s, owner {{}}"


def _names(model: Description) -> dict[int, str]:
    """An owner whose name is missing, reserved or another's too goes by its number as well."""
    given = model.names.get("owner", {})
    taken = Counter(map(bare, (*given.values(), ISO)))
    names = {}
    for number in {owner for facility in model.details for owner in _owners(facility, model)[0]}:
        name = given.get(number, "")
        if not name or name.isdigit():
            names[number] = f"Owner {number}"
        else:
            names[number] = name if taken[bare(name)] == 1 else f"{name} {number}"
    return names


def ownership_rows(model: Description) -> list[dict[str, object]]:
    names = _names(model)
    owned = ((facility, *_owners(facility, model)) for facility in model.details)
    return [
        {"facility": facility, "owner": names[owner], "share": share, "review": why.format(owner)}
        for facility, owners, why in owned
        for owner, share in owners.items()
    ]
