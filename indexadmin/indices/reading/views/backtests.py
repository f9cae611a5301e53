"""The files of a trial or a launch, calculated again from the data that it saw."""

import shutil
import tempfile
from pathlib import Path

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from calculations import History, parse_rulebook
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, Trial
from indexadmin.indices.reading.views.common import staff_index


@allow(STAFF)
def trial_files(request: Request, pk: int) -> HttpResponseBase:
    """The trial's levels, compositions and other files of a backtest, as a zip of CSV files."""
    trial = get_object_or_404(Trial, pk=pk, index__in=Index.objects.worked_on_by(request.user))
    note_coming_members(request.user, trial.index)
    compared = backtests.Comparison.from_json(trial.outcome)
    history = _again(Family(trial.index, compared.batch, compared.pool_mark), trial.text, compared.new)
    return _zipped(history, f"{trial.index.slug}-trial-{pk}.zip")


@allow(STAFF)
def launch_files(request: Request, slug: str) -> HttpResponseBase:
    """The levels, compositions and other files of the latest launch proposal, as a zip of CSV files."""
    index = staff_index(request, slug)
    proposal = Proposal.objects.visible_to(request.user).filter(index=slug, kind=Launch.kind).order_by("pk").last()
    if proposal is None:
        raise Http404
    discussion.note_view(request.user, proposal)
    content = Launch.of(proposal)
    history = _again(Family(index, content.batch, content.pool_mark), content.rulebook, content.backtest)
    return _zipped(history, f"{slug}-launch-{proposal.pk}-revision-{proposal.revision.number}.zip")


def _again(family: Family, text: str, shown: backtests.Backtest) -> History:
    history = backtests.run(family, parse_rulebook(text), shown.days[-1])[0]
    if backtests.rounded_levels(history) != shown.levels:
        raise ConflictError("This release no longer gives the levels that were shown. Run the backtest again.")
    return history


def _zipped(history: History, name: str) -> HttpResponseBase:
    with tempfile.TemporaryDirectory() as folder:
        history.write(files := Path(folder, "files"), labelled=True)
        return download(Path(shutil.make_archive(str(files), "zip", files)).read_bytes(), name, "application/zip")
