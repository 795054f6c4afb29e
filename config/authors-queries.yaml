# Adds the authors' Flow-Cytometry queries beside ours. Fetch them first:  ./run snakemake authors_queries
query_lists:
  authors:
    independent: resources/queries/CI.txt
    dependent: resources/queries/NI.txt

experiments:
  flow_cytometry:
    queries: [derived, authors]
