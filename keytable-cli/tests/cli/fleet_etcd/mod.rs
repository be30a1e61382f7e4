//! A fleet around a real etcd, which is set up by the manual's own commands. etcd, the controller
//! and the agents all run on the loopback of one of a lab's namespaces.

mod cluster;
mod live;
mod mailbox;
