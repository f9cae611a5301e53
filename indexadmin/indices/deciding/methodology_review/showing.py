from indexadmin.governance.kinds import summary_page

page = summary_page
