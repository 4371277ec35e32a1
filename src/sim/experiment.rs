//! A description of what `run` was asked to do, with everything that is needed to repeat it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Plan, parse_list};
use crate::number::Number;
use crate::syntax::{Setting, normalise};

/// The most points that the grid of a sweep may have.
pub const MOST_POINTS: u64 = 1_000_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Experiment {
    /// The version of branescope that made the runs.
    pub version: String,
    /// The model's name.
    pub name: String,
    /// The model's text.
    pub model: String,
    /// Each `--set` as it was given, in the form `NAME=VALUE`.
    pub settings: Vec<String>,
    /// The value of every param and rate at the first point, whether or not it was set.
    pub values: Vec<String>,
    pub sweeps: Vec<Sweep>,
    pub snapshot: Option<SavedState>,
    pub sharing: String,
    pub seed: u64,
    /// The index of the run, if there is only one at each point.
    pub run: Option<u64>,
    /// The number of runs at each point.
    pub runs: u64,
    pub plan: Plan,
    /// The names of the observables, or of the values of `--cells`. The list is empty for a histogram.
    pub observables: Vec<String>,
    /// The arguments of the options of these names.
    #[serde(default)]
    pub histogram: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bin: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cells: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stop: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_each_run: bool,
}

/// The snapshot that the runs start from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedState {
    pub step: u64,
    pub digest: String,
    pub resume: bool,
}

/// The values that one param or rate takes in turn. There is at least one.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Sweep(Vec<Setting>);

impl Sweep {
    pub fn name(&self) -> &str {
        &self.0[0].name
    }

    pub fn settings(&self) -> &[Setting] {
        &self.0
    }

    /// Returns the number of points in the grid, or `None` if it is above the limit.
    pub fn points(sweeps: &[Self]) -> Option<u64> {
        sweeps.iter().try_fold(1, |points: u64, sweep| {
            Some(points * sweep.0.len() as u64).filter(|&points| points <= MOST_POINTS)
        })
    }

    /// The settings at a point of the grid. The last sweep varies fastest.
    pub fn point(sweeps: &[Self], mut point: u64) -> Vec<Setting> {
        let mut pick = |sweep: &Self| {
            let at = point % sweep.0.len() as u64;
            point /= sweep.0.len() as u64;
            sweep.0[at as usize].clone()
        };
        let mut settings: Vec<_> = sweeps.iter().rev().map(&mut pick).collect();
        settings.reverse();
        settings
    }

    /// Describes a point of the grid, as in `a=1, b=2`.
    pub fn describe(sweeps: &[Self], point: u64) -> String {
        Self::point(sweeps, point).iter().map(Setting::to_string).collect::<Vec<_>>().join(", ")
    }
}

impl FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = normalise(text);
        let (name, list) =
            text.split_once('=').ok_or("write NAME=LIST, as in k=0.1,1,10 or k=0:1:0.25")?;
        let setting = |value| Setting { name: name.trim().to_owned(), value };
        Ok(Self(parse_list(list, MOST_POINTS)?.into_iter().map(setting).collect()))
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<_> = self.0.iter().map(|setting| setting.value.to_string()).collect();
        write!(f, "{}={}", self.name(), values.join(","))
    }
}

impl From<Sweep> for String {
    fn from(sweep: Sweep) -> Self {
        sweep.to_string()
    }
}

impl TryFrom<String> for Sweep {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Experiment {
    /// Returns the number of runs at all the points together, or `None` if there are too many.
    pub fn jobs(&self) -> Option<u64> {
        Sweep::points(&self.sweeps)?.checked_mul(self.runs)
    }

    /// Whether the rows of different runs are of the same times and things, and so have statistics.
    pub fn has_statistics(&self) -> bool {
        self.cells.is_none() && self.stop.is_none() && !self.plan.is_each_step
    }

    /// Whether a shard must store the rows of every run.
    pub fn lists_runs(&self) -> bool {
        self.is_each_run || !self.has_statistics()
    }

    /// What JSON says of the experiment before its rows.
    pub fn about(&self) -> Value {
        let plan = &self.plan;
        json!({
            "model": self.name,
            "seed": self.seed,
            "sharing": self.sharing,
            "version": self.version,
            "run": self.run,
            "settings": self.settings,
            "sweeps": self.sweeps,
            "histogram": self.histogram,
            "bin": self.bin.as_deref().and_then(Number::parse),
            "cells": self.cells,
            "stop": self.stop,
            "snapshot": self.snapshot,
            "until": plan.until,
            "samples": plan.samples,
            "times": Some(&plan.listed_times).filter(|times| !times.is_empty()),
            "each_step": plan.is_each_step,
            "steps": plan.steps,
        })
    }

    /// Names the first difference that keeps the runs of two experiments from being combined.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        let differs = |what: &str, ours: u64, theirs: u64| {
            (ours != theirs).then(|| format!("{what} ({ours}, not {theirs})"))
        };
        let grid = |it: &Self| it.sweeps.iter().map(Sweep::to_string).collect::<Vec<_>>();
        // Two lists of settings can give the same values at the first point of a sweep and
        // different ones later.
        let is_set_alike = self.values == other.values
            && (self.sweeps.is_empty() || self.settings == other.settings);
        let is_same_model = (&self.model, &self.observables) == (&other.model, &other.observables);
        let unless = |is_same: bool, what: &str| (!is_same).then(|| what.to_owned());
        unless(self.histogram == other.histogram, "--histogram")
            .or_else(|| unless(self.bin == other.bin, "--bin"))
            .or_else(|| unless(self.cells == other.cells, "--cells"))
            .or_else(|| unless(self.stop == other.stop, "--stop"))
            .or_else(|| unless(self.is_each_run == other.is_each_run, "--each-run"))
            .or_else(|| unless(is_same_model, "model"))
            .or_else(|| unless(grid(self) == grid(other), "sweep"))
            .or_else(|| unless(is_set_alike, "model (its --set values differ)"))
            .or_else(|| unless(self.sharing == other.sharing, "sharing mode"))
            .or_else(|| differs("seed", self.seed, other.seed))
            .or_else(|| differs("number of runs", self.runs, other.runs))
            .or_else(|| unless(self.run == other.run, "--run-index"))
            .or_else(|| unless(self.snapshot == other.snapshot, "saved state"))
            .or_else(|| {
                unless(
                    self.plan == other.plan,
                    "time grid (--until, --samples, --times, --each-step or --steps)",
                )
            })
    }
}
