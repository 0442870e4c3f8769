//! The scores by which cross-validation judges a model.

use super::Trainer;
use crate::error::{Error, Result};
use crate::named::named_enum;
use crate::problem::Loss;

named_enum! {
    /// How held-out predictions are judged. Each is weighted by the rows' weights.
    Score, "score" {
        /// The fraction of rows whose class is predicted correctly.
        Accuracy = "accuracy",
        /// The mean over the classes of each one's own accuracy.
        BalancedAccuracy = "balanced_accuracy",
        /// The area under the ROC curve: its mean over the folds, and over the outputs.
        Auc = "auc",
        /// The mean of −log(the probability of the row's class), for the logistic or multinomial loss.
        LogLoss = "log_loss",
        /// The mean of (prediction − y)², for a regression.
        MeanSquaredError = "mean_squared_error",
    }
}

impl Score {
    /// Whether the best score is the largest, rather than the smallest.
    pub fn is_maximized(self) -> bool {
        !matches!(self, Self::LogLoss | Self::MeanSquaredError)
    }

    /// Fails unless this can judge a model with that loss.
    pub(crate) fn check(self, loss: Loss) -> Result<()> {
        let Some(need) = self.unmet_need(loss) else { return Ok(()) };
        let fitting = Self::ALL.iter().filter(|score| score.unmet_need(loss).is_none());
        let fitting = fitting.map(|score| score.name()).collect::<Vec<_>>().join(", ");
        Err(Error::invalid(format!(
            "the score {self} needs {need}; the scores for the loss {loss} are: {fitting}"
        )))
    }

    fn unmet_need(self, loss: Loss) -> Option<&'static str> {
        let (is_met, need) = match self {
            Self::Accuracy | Self::BalancedAccuracy | Self::Auc => (loss.classifies(), "classes"),
            Self::LogLoss => (
                matches!(loss, Loss::Logistic | Loss::Multinomial),
                "the probabilities of a logistic model",
            ),
            Self::MeanSquaredError => (!loss.classifies(), "a regression"),
        };
        (!is_met).then_some(need)
    }
}

impl Trainer {
    /// The score that was set, or else the default for the loss.
    pub(super) fn checked_score(&self) -> Result<Score> {
        let loss = self.criterion.loss;
        let default = if loss.classifies() { Score::Accuracy } else { Score::MeanSquaredError };
        let score = self.score.unwrap_or(default);
        score.check(loss).map(|()| score)
    }
}
