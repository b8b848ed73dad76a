# pytorch_lightning==2.6.6
seed_everything: 0
trainer:
  accelerator: auto
  strategy: auto
  devices: auto
  num_nodes: 1
  precision: null
  logger: false
  callbacks: null
  fast_dev_run: false
  max_epochs: 4
  min_epochs: null
  max_steps: -1
  min_steps: null
  max_time: null
  limit_train_batches: null
  limit_val_batches: null
  limit_test_batches: null
  limit_predict_batches: null
  overfit_batches: 0.0
  val_check_interval: null
  check_val_every_n_epoch: 1
  num_sanity_val_steps: 0
  log_every_n_steps: null
  enable_checkpointing: null
  enable_progress_bar: null
  enable_model_summary: null
  accumulate_grad_batches: 1
  gradient_clip_val: null
  gradient_clip_algorithm: null
  deterministic: null
  benchmark: null
  inference_mode: true
  use_distributed_sampler: true
  profiler: null
  detect_anomaly: false
  barebones: false
  plugins: null
  sync_batchnorm: false
  reload_dataloaders_every_n_epochs: 0
  default_root_dir: null
  enable_autolog_hparams: true
  model_registry: null
model:
  class_path: seizurenet.tasks.Classifier
  init_args:
    network:
      class_path: seizurenet.models.Ensemble
      init_args: {}
    learning_rate: 0.006
    weight_decay: 0.05
    schedule: cosine
    class_weighting: true
    label_smoothing: 0.0
    fine_tuning:
      frozen: 0.0
      unfreeze_at: null
      backbone_lr_factor: 1.0
      start_from: null
data:
  root: /tmp/pytest-of-root/pytest-8/clips0
  corpus: null
  classes: null
  split: null
  patients: null
  sampling_rate: null
  transform:
  - class_path: seizurenet.transforms.CWT
    init_args:
      size:
      - 32
      - 64
      min_hz: 0.7
  - class_path: seizurenet.transforms.LogScale
    init_args: {}
  - class_path: seizurenet.transforms.Standardize
    init_args:
      per_row: true
  augment: null
  augment_images: null
  any_channels: false
  batch_size: 32
  split_seed: null
  windows:
    length_s: null
    samples: null
    overlap: 0.5
    random_crop: true
    each_channel: false
    chain: false
  preprocessing:
    channels: null
    montage: as_recorded
    sampling_rate: 100.0
    bandpass_hz: null
    notch_hz: null
  stages:
    preictal_s: 100.0
    postictal_s: 600.0
    interictal_s: null
  shares:
    test: 0.2
    val: 0.15
  loading:
    balanced: false
    windows_per_epoch: 256
    workers: null
  reading:
    sampling_rate: null
    unit: null
    channels_in: null
    variable: null
    encoding: null
    decimal: null
  corpus_options:
    seizure_types: null
    seizure_table: null
    label_column: null
    simulated_patients: null
    simulated_minutes: null
format: 1
name: classify
folds: null
per_patient: false
baselines: {}
baseline_windows: 5000
wandb: null
wandb_share_data: false
selection:
  monitor: val_loss
  patience: 15
ckpt_path: /tmp/pytest-of-root/pytest-8/classifier0/run/model.ckpt
verbose: true
weights_only: null
