using Workerd = import "/workerd/workerd.capnp";

# The same worker without any of Node's modules, and with those that a recent date turns on.
const config :Workerd.Config = (
	services = [
		(name = "plain", worker = (modules = .modules, compatibilityDate = "2024-10-14")),
		(name = "recent", worker = (modules = .modules, compatibilityDate = "2026-12-01")),
	],
	sockets = [
		(name = "plain", address = "127.0.0.1:0", http = (), service = "plain"),
		(name = "recent", address = "127.0.0.1:0", http = (), service = "recent"),
	],
);

const modules :List(Workerd.Worker.Module) = [(name = "worker.js", esModule = embed "worker.bundle.js")];
