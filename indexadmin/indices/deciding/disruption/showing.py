from django.db.models import Q

from indexadmin.governance.kinds import summary_page
from indexadmin.indices.deciding.kind import Notices

label = "Disruption measure"
judgements = Q()
notices = Notices("disruption")
page = summary_page
