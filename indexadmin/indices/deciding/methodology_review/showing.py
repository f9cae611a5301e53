from indexadmin.governance.kinds import summary_page
from indexadmin.indices.deciding.kind import NO_NOTICES

label = "Methodology review"
notices = NO_NOTICES
page = summary_page
