# Every key of an otusep config. The defaults are here and nowhere else.
$schema: https://json-schema.org/draft/2020-12/schema
title: otusep config
type: object
additionalProperties: false
required: [abundance, metadata, outcome]

properties:
  abundance:
    description: >-
      The table of counts or proportions, or a list with one for each study. Its format and
      orientation are detected.
    anyOf:
      - &path {type: string, format: path}
      - &paths {type: array, items: *path, minItems: 1}
  metadata:
    description: The table with a row for each sample, or a list with one for each study.
    anyOf: [*path, *paths]
  outcome:
    description: The metadata column with the classes, the measurement or the time.
    type: string
  outcome_type:
    description: What kind of outcome it is. Ordered levels go by `classes`, or by number.
    enum: [classes, ordered, continuous, survival]
    default: classes
  event: &event
    description: For survival, the metadata column that tells an event from a censored time.
    type: [string, "null"]
  taxonomy:
    description: The lineage of each OTU, for labels and for `rank`; or a list, as for `abundance`.
    anyOf: [{type: "null"}, *path, *paths]
  tree:
    description: The features' phylogeny. Unset, the one inside a phyloseq or mia object.
    type: [string, "null"]
    format: path
  extra:
    description: Further tables about the samples, by name. Their columns join the metadata.
    examples: ["{clinic: {file: clinic.xlsx, join: patient}}"]
    type: object
    default: {}
    additionalProperties:
      type: object
      examples: ["{file: clinic.xlsx}"]
      additionalProperties: false
      required: [file]
      properties:
        file: {<<: *path, description: "Any file that can be the metadata, or an R experiment."}
        join:
          description: The column, or columns, that it shares with the metadata. Unset, the sample ids.
          anyOf:
            - type: [string, "null"]
            - {type: array, items: {type: string}, uniqueItems: true}
        sheet:
          description: The sheet of a workbook.
          type: [string, "null"]
        object:
          description: The object of an R file, or its experiment.
          type: [string, "null"]
        assay:
          description: That experiment's assay, if it has several.
          type: [string, "null"]
  classes: &classes
    description: >-
      The classes to compare, the reference first: a list, or new names for merged classes.
      Unset, all classes in order of name.
    examples: ["[normal, cancer]", "{healthy: [normal], lesion: [adenoma, cancer]}"]
    anyOf:
      - type: "null"
      - &names
        type: array
        items: {type: string}
        uniqueItems: true
      - type: object
        additionalProperties:
          <<: *names
          minItems: 1
  levels: &levels
    description: For each metadata column, the values to rename, each with its new name.
    examples: ["{Gender: {male: m, female: f}}"]
    type: object
    additionalProperties:
      type: object
      additionalProperties: {type: string}
    default: {}
  keep: &keep
    description: For some metadata columns, the values or the range that a sample must have.
    examples: ["{site: stool, week: [0, 4], age: {min: 18}, kind: {not: [blank, mock]}}"]
    type: object
    additionalProperties:
      anyOf:
        - <<: *names
          minItems: 1
        - type: object
          additionalProperties: false
          properties:
            min: {type: [string, "null"]}
            max: {type: [string, "null"]}
            not: *names
    default: {}
  subject: &subject
    description: >-
      The metadata column that tells which samples come from the same subject, or a list of nested
      ones, the outermost first.
    examples: [patient, "[cage, mouse]"]
    anyOf: [{type: [string, "null"]}, *names]
  time:
    description: The metadata column with each sample's visit, day or date.
    type: [string, "null"]
  baseline:
    description: The time or times from which change is measured. Unset, the earliest.
    anyOf: [{type: "null"}, *names]
  time_as:
    description: Whether each time is a visit of its own, or the times make a trend. Unset, it is chosen.
    examples: ["visits", "trend"]
    enum: [visits, trend, null]
  by:
    description: A second factor. The outcome's effect is given within each of its levels.
    type: [string, "null"]
  contrasts:
    description: Which classes are compared. A pair names first the class whose rise is positive.
    examples: ["all", "reference", "[[drug, placebo], [high, low]]"]
    anyOf:
      - enum: [all, reference]
      - type: array
        minItems: 1
        items: {type: array, items: {type: string}, minItems: 2, maxItems: 2}
    default: all
  variables:
    description: The columns, or whole extra tables, to test against the taxa and the community.
    examples: ["[pH, depth]", "all"]
    anyOf: [{enum: [all]}, *names]
    default: []
  load:
    description: The metadata column with each sample's measured amount, such as cells per gram.
    type: [string, "null"]
  load_counts_excluded:
    description: Whether the load also counts the taxa of `filter.exclude_taxa`, as 16S copies count chloroplasts.
    type: [boolean, "null"]
  spike_in:
    <<: *names
    description: The features that were added to every sample in a fixed amount.
    default: []
  study:
    description: The metadata column that names each sample's study. The studies are then pooled.
    type: [string, "null"]
  prior: &optional_path
    description: An earlier associations.tsv, or any table with the columns `otu` and `effect`.
    type: [string, "null"]
    format: path
  depth:
    description: Whether to thin the table before the screen, until depth is unrelated to the outcome.
    enum: [keep, match]
    default: keep
  feature_name:
    description: What the report and the figures call a feature, such as metabolite.
    type: string
    maxLength: 24
    default: OTU
  models:
    description: Each model's name, with the metadata columns that it adjusts for.
    examples: ["{A: [], B: [Age, Gender]}"]
    type: object
    propertyNames: &folder_name
      pattern: '^\w([\w.+ -]*[\w.+-])?$'
      maxLength: 60
    additionalProperties: *names
    default: {unadjusted: []}
  rank:
    description: Sum the OTUs to this taxonomic rank before filtering.
    enum: [otu, domain, phylum, class, order, family, genus, species]
    default: otu
  results:
    description: The folder for everything that a run writes.
    type: string
    format: path
    default: results
  seed:
    description: The seed of every random draw.
    type: integer
    minimum: 0
    default: 1

  input: &input
    description: Overrides for what is otherwise detected in the files.
    type: object
    additionalProperties: false
    properties:
      label:
        description: The label to take from a mothur .shared file that has several.
        type: [string, "null"]
      abundance_sheet:
        description: The sheet of a workbook that holds the table.
        type: [string, "null"]
      metadata_sheet:
        description: The sheet of a workbook that holds the metadata.
        type: [string, "null"]
      taxonomy_sheet:
        description: The sheet of a workbook that holds the taxonomy.
        type: [string, "null"]
      object:
        description: The object of an R file, or its experiment, where there are several.
        type: [string, "null"]
      assay:
        description: The assay to take from a SummarizedExperiment that has several.
        type: [string, "null"]
      value_column:
        description: The column of values in a long table or a profile, or CoverM's method.
        type: [string, "null"]
      sample_column:
        description: The metadata column with the sample ids.
        type: [string, "null"]
      samples_in:
        description: Whether the table has a row or a column for each sample.
        enum: [rows, columns, null]
      encoding:
        description: The encoding, such as cp1252, of text files that do not show their own.
        type: [string, "null"]
      decimal:
        description: The decimal mark, where a file leaves it open.
        enum: [".", ",", null]
      values:
        description: Whether the table holds read counts, or a scale without a depth.
        enum: [counts, proportions, null]
      table_rank:
        description: The rank to take from a MetaPhlAn or Kraken table that stacks all ranks.
        enum: [domain, phylum, class, order, family, genus, species, strain, sgb, null]
      exclude_features:
        <<: *names
        description: Features to leave out of the table.
        default: []
      missing:
        <<: *names
        description: Further spellings of a missing value in the metadata, such as -999.
        default: []
      categorical:
        <<: *names
        description: Covariates whose values are categories, though they look like numbers.
        default: []

  filter:
    description: Which OTUs and samples are kept.
    type: object
    additionalProperties: false
    properties:
      min_total:
        description: The fewest reads over all samples. Tables of proportions ignore it.
        type: number
        minimum: 0
        default: 3
      min_samples:
        description: The fewest samples in which an OTU is present.
        type: integer
        minimum: 0
        default: 3
      min_prevalence:
        description: The smallest share of the samples in which an OTU is present.
        type: number
        minimum: 0
        maximum: 1
        default: 0
      min_reads:
        description: The fewest reads in a sample.
        type: number
        minimum: 0
        default: 0
      exclude_taxa:
        <<: *names
        description: Taxa to leave out, by a name at any rank of the lineage.
        default: []
      only_taxa:
        <<: *names
        description: The only taxa to keep, named likewise. Unset, all.
        default: []

  associations:
    description: The test of each taxon, which gives the verdict.
    type: object
    additionalProperties: false
    properties:
      fdr:
        description: The false discovery rate at which a taxon counts as found.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
      ranks:
        description: The higher ranks to test as well; `auto` for every one above `rank`.
        examples: ["auto", "[genus, family]", "[]"]
        anyOf:
          - enum: [auto]
          - type: array
            items: {enum: [domain, phylum, class, order, family, genus, species]}
            uniqueItems: true
        default: auto
      opinions:
        description: Published tests that are run beside ours. They never change what is found.
        examples: ["[linda, wilcoxon]", "[]"]
        type: array
        items: {enum: [linda, ancombc, wilcoxon]}
        uniqueItems: true
        default: [linda, ancombc, wilcoxon]

  community:
    description: Whether the whole community differs, and its diversity.
    type: object
    additionalProperties: false
    properties:
      enabled: {type: boolean, default: true}
      rank:
        description: The rank at which the community is compared. Unset, the config's `rank`.
        enum: [otu, domain, phylum, class, order, family, genus, species, null]
      distances:
        description: The distances between samples. Both UniFrac distances need a tree.
        type: array
        items: {enum: [bray_curtis, aitchison, jaccard, unifrac, weighted_unifrac]}
        uniqueItems: true
        default: [bray_curtis, aitchison, jaccard, unifrac, weighted_unifrac]
      indices:
        description: The indices of diversity. Faith's needs a tree.
        type: array
        items: {enum: [shannon, richness, simpson, evenness, faith, chao1]}
        uniqueItems: true
        default: [shannon, richness, simpson, evenness, faith]
      ordination:
        description: How the distances are drawn.
        enum: [pcoa, nmds]
        default: pcoa

  confounders:
    description: The scan of the metadata columns that a model leaves out.
    type: object
    additionalProperties: false
    properties:
      enabled: {type: boolean, default: true}

  predictor:
    description: The model that predicts new samples.
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Fit the predictor, and test it on held-out samples.
        type: boolean
        default: true
      max_otus:
        description: The most taxa that it may use. Unset, all that pass the filter.
        type: [integer, "null"]
        minimum: 1

  screen:
    description: The screen of all OTU pairs.
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Screen the pairs. Without that there is no separable set and no signature.
        type: boolean
        default: true
      pairs_per_shard:
        description: The pairs in one job. Results do not depend on it.
        anyOf: &auto_or_count
          - enum: [auto]
          - {type: integer, minimum: 1}
        default: auto
      job_minutes:
        description: >-
          The longest job that `auto` plans, by its estimate. An exact replicate that would take
          longer is sharded. Results do not depend on it.
        type: number
        exclusiveMinimum: 0
        default: 5
      k_max:
        description: The largest set of OTUs to consider. Unset, all of them.
        type: [integer, "null"]
        minimum: 2
      replicates:
        description: >-
          Whether a replicate fits every pair, or only those that decide its selection. `auto`
          races shuffles above 300 OTUs, and all replicates above 1,000.
        enum: [auto, exact, raced]
        default: auto

  variance:
    description: The interval around the separability.
    type: object
    additionalProperties: false
    properties:
      method:
        description: The method of the headline interval.
        enum: [joint, hanley, delong, bootstrap]
        default: joint
      rho:
        description: The correlation between two pairs' AUCs, for hanley and delong.
        anyOf:
          - enum: [estimate]
          - {type: number, minimum: 0, maximum: 1}
        default: 0.1
      rho_scope:
        description: Whether rho holds for pairs that share an OTU, or for all pairs.
        enum: [shared, all]
        default: shared
      confidence:
        description: The confidence level of every interval.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.95

  bootstrap:
    description: The bootstrap, which tells how stable the selection is.
    type: object
    additionalProperties: false
    properties:
      replicates:
        description: The number of resampled data sets; 0 turns the bootstrap off.
        anyOf: &off_or_several
          - enum: [0]
          - {type: integer, minimum: 2}
        default: 100
      per_job: &per_job
        description: The replicates in one job. Results do not depend on it.
        anyOf: *auto_or_count
        default: auto
      stratified:
        description: Resample within each class.
        type: boolean
        default: true

  permutation:
    description: The permutation test, which gives the p-value of the selected set.
    type: object
    additionalProperties: false
    properties:
      replicates:
        description: The number of relabelled data sets; 0 turns the test off.
        type: integer
        minimum: 0
        default: 99
      per_job: *per_job

  cross_validation:
    description: The separability on held-out samples.
    type: object
    additionalProperties: false
    properties:
      folds:
        description: The number of folds; 0 turns cross-validation off.
        anyOf:
          - enum: [0]
          - {type: integer, minimum: 2, maximum: 100}
        default: 5
      repeats:
        description: How often the folds are drawn.
        type: integer
        minimum: 1
        default: 1

  signature:
    description: The penalised log-contrast signature.
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Fit the signature.
        type: boolean
        default: true
      alpha:
        description: The lasso's share of the elastic-net penalty.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.9
      lambda:
        description: The strength of the penalty, or the rule that chooses it.
        anyOf:
          - enum: [1se, min]
          - {type: number, exclusiveMinimum: 0}
        default: 1se
      folds:
        description: The folds of the cross-validation that chooses lambda.
        type: integer
        minimum: 2
        maximum: 100
        default: 10

  figures:
    description: The figures.
    type: object
    additionalProperties: false
    properties:
      vector_format:
        description: The format saved beside each PNG.
        enum: [pdf, svg]
        default: pdf
      taxa:
        <<: *names
        description: The taxa to draw, by name or id, in place of the surest.
        default: []
      colours:
        description: A colour for some classes, levels or taxa.
        examples: ['{placebo: grey, drug: "#c03"}']
        type: object
        additionalProperties: {type: string, examples: [grey, '"#c03" in quotes']}
        default: {}
      labels:
        description: What to print for some columns, classes, levels or taxa.
        examples: ["{dx: Diagnosis}"]
        type: object
        additionalProperties: {type: string}
        default: {}
      colour_by:
        description: A metadata column by which a further ordination is coloured.
        type: [string, "null"]
      width_mm:
        description: The width of every figure. Unset, each has its own.
        type: [number, "null"]
        minimum: 80
        maximum: 400

  validation:
    description: Other studies on which to test the selected OTUs, by name.
    examples: ["{other: {abundance: other.tsv, metadata: other_samples.tsv}}"]
    type: object
    propertyNames: *folder_name
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [abundance, metadata]
      properties:
        abundance: {<<: *path, description: Its table.}
        metadata: {<<: *path, description: Its metadata.}
        taxonomy: {<<: *optional_path, description: Its lineages.}
        event: *event
        outcome:
          description: That study's outcome column, if it is named differently.
          type: [string, "null"]
        classes:
          <<: *classes
          description: Our classes, each with that study's labels for it, where they differ.
          examples: ["{normal: [control], adenoma: [polyp]}"]
        subject: *subject
        keep: *keep
        input: *input
        columns:
          description: Our covariates, each with that study's column, where they differ.
          examples: ["{Gender: sex}"]
          type: object
          additionalProperties: {type: string}
          default: {}
        levels:
          <<: *levels
          description: For each of our covariates, that study's levels with our name for each.
