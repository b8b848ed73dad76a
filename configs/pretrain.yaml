# An encoder from unlabelled EEG of any montage, for --start_from. Give --data.root.
data:
  corpus: unlabelled
  any_channels: true
  # As in context-detector.
  preprocessing: {montage: neighbours, sampling_rate: 128, bandpass_hz: [0.5, 40]}
  windows: {length_s: 8, random_crop: true}
  transform: [RhythmSpectrogram]
  augment: [RandomGain]
  shares: {test: 0.05, val: 0.05}
  # Raise windows_per_epoch for a full corpus.
  loading: {windows_per_epoch: 6400, same_steps: true, val_windows: auto}
model:
  class_path: seizurenet.tasks.Pretraining
  init_args:
    network: {class_path: WindowNet, init_args: {encoder: small}}
trainer:
  max_epochs: 10
