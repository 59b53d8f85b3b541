//! From the arguments to a task: its problem, and its options by their keys.

use std::fmt::Display;
use std::path::Path;

use hbvm::Problem;
use hbvm::problems::Builtin;
use hbvm::runtime::Task;

use crate::arguments::{LimitOptions, MethodOptions, ProblemOptions, StepOptions};
use crate::stop::{Outcome, Stop};

/// A task, and where its problem came from.
pub struct Source {
    pub name: String,
    pub builtin: Option<Builtin>,
    pub task: Task,
}

impl Source {
    pub fn new(name: String, problem: Problem, builtin: Option<Builtin>) -> Self {
        let task = builtin.into_iter().fold(Task::new(problem), Task::with_builtin);
        Self { name, builtin, task }
    }

    /// A built-in name wins over a file of that name, which `./` reaches.
    pub fn load(options: &ProblemOptions) -> Outcome<Self> {
        let name = &options.problem;
        let builtin = Builtin::from_name(name);
        let mut problem = match builtin {
            Some(builtin) => builtin.problem(),
            None if Path::new(name).exists() => Problem::read(name)?,
            None => {
                let names: Vec<_> = Builtin::ALL.iter().map(|builtin| builtin.name()).collect();
                return Err(Stop::refused(format!(
                    "`{name}` is neither a file nor a built-in problem ({})",
                    names.join(", ")
                )));
            }
        };
        for text in &options.set {
            let refuse = |reason: &dyn Display| Stop::refused(format!("--set {text}: {reason}"));
            let (name, value) = text.split_once('=').ok_or_else(|| refuse(&"write NAME=VALUE"))?;
            problem.set(name.trim(), value).map_err(|error| refuse(&error))?;
        }
        let mut source = Self::new(name.clone(), problem, builtin);
        source.set(&[("t_start", &options.t_start), ("t_end", &options.t_end)])?;
        Ok(source)
    }

    pub fn path(&self) -> Option<&str> {
        self.builtin.is_none().then_some(&self.name)
    }

    pub fn problem(&self) -> &Problem {
        self.task.problem()
    }

    /// Sets those options that are given.
    pub fn set(&mut self, options: &[(&str, &Option<String>)]) -> Outcome {
        for (key, text) in options {
            text.iter().try_for_each(|text| self.task.set(key, text))?;
        }
        Ok(())
    }

    pub fn set_method(&mut self, options: &MethodOptions) -> Outcome {
        let MethodOptions { precision, k, s, conserve } = options;
        self.set(&[("precision", precision), ("k", k), ("s", s), ("conserve", conserve)])
    }

    pub fn set_stepping(&mut self, options: &StepOptions) -> Outcome {
        self.set(&[
            ("step", &options.step),
            ("steps", &options.steps),
            ("tol", &options.tol),
            ("solver", &options.solver),
            ("inner", &options.inner),
            ("guess", &options.guess),
            ("memory_limit", &options.memory_limit),
            ("first_step", &options.first_step),
        ])?;
        self.set_limits(&options.limits)
    }

    pub fn set_limits(&mut self, options: &LimitOptions) -> Outcome {
        self.set(&[
            ("max_step", &options.max_step),
            ("stops", &options.stops),
            ("atol", &options.atol),
            ("max_steps", &options.max_steps),
        ])
    }
}

/// The whole of a list that is given in parts, if there are any.
pub fn joined(parts: &[String]) -> Option<String> {
    let items = parts.iter().map(|part| part.trim().trim_end_matches(','));
    (!parts.is_empty()).then(|| items.filter(|it| !it.is_empty()).collect::<Vec<_>>().join(","))
}
