defaults:
  - _self_
  - dataset: ramsay
  - method: auto
  - bootstrap: default
  - interval: default
  - metrics: standard
  - closing: none
  - projection: model
  - export: none
  - mortality: none
  - lapses: none
  - improvement: none
  - scenarios: bootstrap
  - company: klein
  # A study overrides the defaults above, and an experiment overrides the study's, so these two come last.
  - study: graduation
  - experiment: null

seed: 0 # every random stream derives from it
output_dir: outputs # holds a folder for each invocation, and the MLflow store
workers: 1 # processes that run jobs on this machine; auto is one for each core
scheduler: null # a dask.distributed scheduler, such as tcp://127.0.0.1:8786
resume: false # reuse jobs already finished under output_dir
dry_run: false # validate and list the jobs, and run none

warnings:
  strict: false # fail the command, once everything is recorded, if it gives a warning that is not accepted
  accept: [] # the codes of warnings that you have considered; they still show, marked so

tracking:
  uri: null # an MLflow server or database; null is mlflow.db in output_dir
  experiment: graduation-runner # the MLflow experiment
  detail: auto # light; full, which adds figures and series by age; or auto, which is full up to 100 jobs
