from indexadmin.indices.reading.api import findings, indices, levels, reviews

READS = indices.READS | levels.READS | reviews.READS | findings.READS
