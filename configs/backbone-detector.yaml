# Find seizures in long recordings of any montage, with a pretrained backbone. Give --data.root.
data:
  any_channels: true
  # Up to 40 Hz, which leaves out the mains.
  preprocessing: {montage: neighbours, sampling_rate: 128, bandpass_hz: [0.5, 40]}
  windows: {length_s: 1}
  # Half of context-detector's channels, for half the cost. On a GPU, take 16.
  crops: {length_s: 40, channels: 8, keep_band: true}
  transform: [RhythmSpectrogram]
  augment: [SimulatedSeizures, SimulatedArtefacts, SimulatedEquipment]
  batch_size: 8
  # Crops. Raise it for a full corpus.
  loading: {windows_per_epoch: 2000, same_steps: true, val_windows: auto}
model:
  class_path: seizurenet.tasks.ContextDetector
  init_args:
    network:
      class_path: ContextNet
      init_args: {encoder: timm/resnet18.a1_in1k}
    learning_rate: 0.004
    label_smoothing: 0.01
    max_smoothing_s: 60
    fine_tuning: {frozen: 1.0, unfreeze_at: [1, 2], backbone_lr_factor: 0.3}
selection: {monitor: null, patience: null}
gpu_batch_size: 32
trainer:
  max_epochs: 8
  gradient_clip_val: 1.0
