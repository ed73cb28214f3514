/// An error of any of the numerical libraries. The models are fixed, so one means a defect.
pub type FigureError = Box<dyn std::error::Error + Send + Sync>;
