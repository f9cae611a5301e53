from datetime import timedelta

from indexadmin.celery import app
from indexadmin.core import clock
from indexadmin.governance import proposals, voting
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Proposal
from indexadmin.governance.silence import is_approved_by_silence, votes_due
from indexadmin.governance.tally import tally

REMINDER = timedelta(days=2)


@app.task
def send_reminders() -> None:
    for proposal in Proposal.objects.filter(state=Proposal.State.OPEN).select_related("committee"):
        standing = tally(proposal)
        if standing.gone and standing.is_stuck:
            proposals.tell(proposals.concerned(proposal), proposal, "stuck", "Held up by a voter who has gone")
        if standing.outcome is not None:
            voting.settle(proposal)  # a consultation has ended
        elif is_approved_by_silence(proposal):
            kind_of(proposal).moved_on(proposal)  # the run approves it, once it has looked at the data again
        elif proposal.is_overdue:
            proposals.flag_overdue(proposal)
        elif (due := votes_due(proposal)) and due - REMINDER <= clock.today():
            proposals.tell(standing.waiting, proposal, "reminder", "Your vote is due soon")
