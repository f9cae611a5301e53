from indexadmin.indices.reading.api import findings, indices, levels, parallel, reviews

READS = indices.READS | levels.READS | reviews.READS | findings.READS | parallel.READS
