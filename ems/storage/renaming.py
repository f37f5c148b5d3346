"""Moves all that is stored about a device to its new id."""

import json
from collections.abc import Mapping

from sqlalchemy import Connection, func, select

from ems.model.changes import NOTES
from ems.storage import currency, tables


def rename(connection: Connection, old: str, new: str) -> bool:
    """Says whether there was anything to move, which there is not the second time."""
    jobs, decisions, totals = tables.jobs, tables.decisions, tables.totals
    moving, staying = _jobs_of(connection, old), _jobs_of(connection, new)
    keys = connection.scalars(select(tables.documents.c.key)).all()
    kinds = [key.partition("/")[0] for key in keys if _owner(key) == old]
    days = connection.execute(select(totals).where(totals.c.device == old)).all()
    if not (moving or kinds or days):
        return False

    # A routine's job is called DEVICE@TIME, and is not made again while that id is known. An
    # open one keeps its id, by which the controller and other programs are following it.
    ended = connection.scalars(select(jobs.c.id).where(jobs.c.ended_at.is_not(None)))
    routines = [name for name in ended if name in moving and name.startswith(f"{old}@")]
    ids = {name: new + name.removeprefix(old) for name in routines}
    ids = {before: after for before, after in ids.items() if after not in staying}
    names = {"device": {old: new}, "id": ids, "job": ids}
    for name, text in moving.items():
        moved = {"id": ids.get(name, name), "job": _rewritten(text, names)}
        connection.execute(jobs.update().where(jobs.c.id == name), moved)
    connection.execute(decisions.update().where(decisions.c.device == old).values(device=new))
    for name in connection.scalars(select(decisions.c.job).distinct()).all():
        if name in ids:
            connection.execute(
                decisions.update().where(decisions.c.job == name), {"job": ids[name]}
            )
    if days:
        connection.execute(tables.ADD_TOTAL, [day._asdict() | {"device": new} for day in days])
        connection.execute(totals.delete().where(totals.c.device == old))

    # If the new id has run for a while already, the one with more jobs has learned more. But only
    # the new one knows how its relay stands.
    for kind in kinds:
        inherits = kind != "relay" and len(moving) >= len(staying)
        _move_document(connection, f"{kind}/{old}", f"{kind}/{new}", overwrite=inherits)
    _rewrite_documents(connection, names)
    currency.recount_savings(connection)
    return True


def _owner(key: str) -> str | None:
    """A device's documents are called KIND/DEVICE."""
    return None if key.startswith(NOTES) else key.partition("/")[2]


def _jobs_of(connection: Connection, device: str) -> dict[str, str]:
    jobs = tables.jobs.c
    query = select(jobs.id, jobs.job).where(func.json_extract(jobs.job, "$.device") == device)
    return {row.id: row.job for row in connection.execute(query)}


def _move_document(connection: Connection, old: str, new: str, *, overwrite: bool) -> None:
    documents = tables.documents
    move = documents.update().prefix_with("OR REPLACE" if overwrite else "OR IGNORE")
    connection.execute(move.where(documents.c.key == old).values(key=new))
    connection.execute(documents.delete().where(documents.c.key == old))


def _rewrite_documents(connection: Connection, names: Mapping[str, Mapping[str, str]]) -> None:
    """Learners name the device and the job of each rating, also in what the devices share."""
    documents = tables.documents
    theirs = select(documents).where(~documents.c.key.startswith(NOTES))
    for key, body in connection.execute(theirs).all():
        if (rewritten := _rewritten(body, names)) != body:
            connection.execute(
                documents.update().where(documents.c.key == key), {"body": rewritten}
            )


def _rewritten(text: str, names: Mapping[str, Mapping[str, str]]) -> str:
    """JSON in which, at any depth, the values of these keys have their new names."""

    def rewrite(fields: dict[str, object]) -> dict[str, object]:
        return {
            key: names[key].get(value, value) if key in names and isinstance(value, str) else value
            for key, value in fields.items()
        }

    body = json.loads(text, object_hook=rewrite)
    return text if body == json.loads(text) else json.dumps(body, separators=(",", ":"))
