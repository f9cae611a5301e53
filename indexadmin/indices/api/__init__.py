from indexadmin.indices.api import indices, levels, reviews

READS = indices.READS | levels.READS | reviews.READS
