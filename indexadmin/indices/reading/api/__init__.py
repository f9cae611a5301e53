from indexadmin.indices.reading.api import indices, levels, reviews

READS = indices.READS | levels.READS | reviews.READS
