from indexadmin.governance.kinds import summary_page
from indexadmin.indices.deciding.kind import summary_notice

page = summary_page
notice = summary_notice
