from indexadmin.indices.reading.api import findings, indices, levels, parallel, parties, reviews

READS = indices.READS | levels.READS | reviews.READS | findings.READS | parties.READS | parallel.READS
