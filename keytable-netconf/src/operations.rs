//! The operations: those of RFC 6241 sections 7 and 8.6, and RFC 6022's `get-schema`.

use keytable_core::{Diagnostic, Snapshot, Timestamp};
use keytable_formats::internal::yang::{MONITORING, Node, without_prefix};
use keytable_store::StoreError;
use keytable_store::internal::Ending;

use crate::datastore::Datastore;
use crate::edit::{Change, Operation};
use crate::error::{Refusal, RpcError, Tag};
use crate::get::Reading;
use crate::library;
use crate::message::Answer;
use crate::parameters::{Parameters, Source};
use crate::settings::Settings;
use crate::xml::is_of_protocol;

type Outcome = Result<Answer, Refusal>;

pub(crate) struct Operations<'s> {
    datastore: &'s dyn Datastore,
    settings: &'s Settings,
    is_closed: bool,
}

/// What becomes of a change.
#[derive(Clone, Copy)]
enum Aim {
    Commit,
    Test,
}

impl<'s> Operations<'s> {
    pub(crate) fn new(datastore: &'s dyn Datastore, settings: &'s Settings) -> Self {
        Self { datastore, settings, is_closed: false }
    }

    /// Whether the client has closed the session.
    pub(crate) fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub(crate) fn perform(&mut self, operation: &Node<'_>) -> Outcome {
        let is_base = is_of_protocol(&operation.module);
        match &*operation.name {
            "get" if is_base => self.get(operation),
            "get-config" if is_base => self.get_config(operation),
            "edit-config" if is_base => self.edit_config(operation),
            "copy-config" if is_base => self.copy_config(operation),
            "delete-config" if is_base => self.delete_config(operation),
            "validate" if is_base => self.validate(operation),
            "lock" if is_base => self.lock(operation),
            "unlock" if is_base => self.unlock(operation),
            "close-session" if is_base => self.close_session(operation),
            "kill-session" if is_base => self.kill_session(operation),
            "get-schema" if *operation.module == *MONITORING.name => get_schema(operation),
            name => {
                let message = format!("the operation {name} is not supported");
                Err(RpcError::protocol(Tag::OperationNotSupported, message).into())
            }
        }
    }

    fn get(&self, operation: &Node<'_>) -> Outcome {
        let filter = Parameters::of(operation, &["filter"])?.filter()?;
        self.read(filter, Some(self.settings.at.unwrap_or_else(Timestamp::now)))
    }

    fn get_config(&self, operation: &Node<'_>) -> Outcome {
        let parameters = Parameters::of(operation, &["source", "filter"])?;
        parameters.require_running("source")?;
        self.read(parameters.filter()?, None)
    }

    fn edit_config(&self, operation: &Node<'_>) -> Outcome {
        self.require_write_access()?;
        let known = ["target", "default-operation", "test-option", "error-option", "config"];
        let parameters = Parameters::of(operation, &known)?;
        parameters.require_running("target")?;
        let default = parameters.one_of(
            "default-operation",
            &[
                ("merge", Operation::Merge),
                ("replace", Operation::Replace),
                ("none", Operation::None),
            ],
        )?;
        // The table takes no row unchecked, so `set` is tested too.
        let aim = parameters.one_of(
            "test-option",
            &[("test-then-set", Aim::Commit), ("set", Aim::Commit), ("test-only", Aim::Test)],
        )?;
        let continues = parameters.one_of(
            "error-option",
            &[("stop-on-error", false), ("rollback-on-error", false), ("continue-on-error", true)],
        )?;
        if continues {
            let message =
                "an edit takes effect whole or not at all, and so cannot continue-on-error";
            return Err(RpcError::protocol(Tag::OperationNotSupported, message).into());
        }
        self.change(&Change::of(parameters.required("config")?, default, self.settings)?, aim)
    }

    fn copy_config(&self, operation: &Node<'_>) -> Outcome {
        self.require_write_access()?;
        let parameters = Parameters::of(operation, &["target", "source"])?;
        parameters.require_running("target")?;
        let Source::Config(config) = parameters.source()? else {
            let message = "the source and the target are the same";
            return Err(RpcError::protocol(Tag::InvalidValue, message).into());
        };
        self.change(&Change::of(config, Operation::Replace, self.settings)?, Aim::Commit)
    }

    fn delete_config(&self, operation: &Node<'_>) -> Outcome {
        self.require_write_access()?;
        Parameters::of(operation, &["target"])?.require_running("target")?;
        let message = "the running datastore cannot be deleted";
        Err(RpcError::protocol(Tag::OperationFailed, message).into())
    }

    fn validate(&self, operation: &Node<'_>) -> Outcome {
        match Parameters::of(operation, &["source"])?.source()? {
            // Each commit has checked its rows, and reading checks that they are as it left them.
            Source::Running => self.latest().map(|_| Answer::Ok),
            Source::Config(config) => {
                // Whether two keys conflict would tell a reader whether a guessed secret is right.
                self.require_write_access()?;
                self.change(&Change::of(config, Operation::Replace, self.settings)?, Aim::Test)
            }
        }
    }

    fn lock(&self, operation: &Node<'_>) -> Outcome {
        self.require_write_access()?;
        Parameters::of(operation, &["target"])?.require_running("target")?;
        self.datastore.lock().map_err(|error| RpcError::of_store(&error, Tag::LockDenied))?;
        Ok(Answer::Ok)
    }

    fn unlock(&self, operation: &Node<'_>) -> Outcome {
        Parameters::of(operation, &["target"])?.require_running("target")?;
        match self.datastore.unlock() {
            Ok(true) => Ok(Answer::Ok),
            Ok(false) => Err(RpcError::protocol(Tag::OperationFailed, "it is not locked").into()),
            Err(error) => Err(RpcError::of_store(&error, Tag::LockDenied).into()),
        }
    }

    fn close_session(&mut self, operation: &Node<'_>) -> Outcome {
        Parameters::of(operation, &[])?;
        // The lock is gone by the time that the client hears. If this fails, it goes a moment
        // later with the session, or is another's.
        let _ = self.datastore.unlock();
        self.is_closed = true;
        Ok(Answer::Ok)
    }

    fn kill_session(&self, operation: &Node<'_>) -> Outcome {
        self.require_write_access()?;
        let id = Parameters::of(operation, &["session-id"])?.required_value("session-id")?;
        let invalid = |message: &str| {
            Refusal::from(RpcError::protocol(Tag::InvalidValue, message).bad_element("session-id"))
        };
        let id = id.parse().map_err(|_| invalid("a session-id is a number"))?;
        if id == self.datastore.session_id() {
            return Err(invalid("a session cannot kill itself; use close-session"));
        }
        match self.datastore.end_session(id).map_err(unusable)? {
            Ending::Ended => Ok(Answer::Ok),
            Ending::NoSuchSession => Err(invalid("no session has that id")),
            Ending::NoAnswer => {
                let message = "the session has not ended; its process may be stopped";
                Err(RpcError::protocol(Tag::OperationFailed, message).into())
            }
        }
    }

    fn require_write_access(&self) -> Result<(), RpcError> {
        if self.settings.read_only {
            return Err(RpcError::protocol(Tag::AccessDenied, "this session may only read"));
        }
        Ok(())
    }

    fn latest(&self) -> Result<Snapshot, Refusal> {
        Ok(self.datastore.latest().map_err(unusable)?)
    }

    fn read(&self, filter: Option<&[Node<'_>]>, state_at: Option<Timestamp>) -> Outcome {
        let reading = Reading { table: &self.latest()?, settings: self.settings, filter, state_at };
        Ok(Answer::Data(reading.data()?))
    }

    fn change(&self, change: &Change<'_>, aim: Aim) -> Outcome {
        match aim {
            Aim::Commit => self.commit(change)?,
            Aim::Test => {
                let mut transaction = self.latest()?.edit();
                change.stage(&mut transaction)?;
                transaction.dry_run().map_err(|invalid| change.refusal(&invalid))?;
            }
        }
        Ok(Answer::Ok)
    }

    /// The change is staged under the write lock, so it meets the very table that it changes.
    fn commit(&self, change: &Change<'_>) -> Result<(), Refusal> {
        let mut staged = Ok(());
        let committed = self.datastore.update(&mut |transaction| {
            staged = change.stage(transaction);
            match staged {
                Ok(()) => Ok(()),
                Err(_) => Err(Diagnostic::new("the change is refused").into()),
            }
        });
        staged?;
        committed.map_err(|error| match error {
            StoreError::Invalid(invalid) => change.refusal(&invalid),
            error => RpcError::of_store(&error, Tag::InUse).into(),
        })
    }
}

fn unusable(error: StoreError) -> RpcError {
    RpcError::of_store(&error, Tag::InUse)
}

/// RFC 6022 section 3.1.
fn get_schema(operation: &Node<'_>) -> Outcome {
    let parameters = Parameters::of(operation, &["identifier", "version", "format"])?;
    let identifier = parameters.required_value("identifier")?;
    let version = parameters.value("version")?;
    let format = parameters.value("format")?.map(without_prefix);
    match library::source_of(identifier, version) {
        Some(source) if format.is_none_or(|format| format == "yang") => Ok(Answer::Schema(source)),
        _ => {
            let message =
                "there is no such schema here; /netconf-state/schemas lists what there is";
            Err(RpcError::application(Tag::InvalidValue, message).into())
        }
    }
}
