import { testAsQemu } from "./support.js";

testAsQemu("sockets.c", {
  streams: "a stream is gathered, peeked at and waited for",
  endings: "each type of socket is shut down or closed",
  messages: "messages keep their bounds, even empty ones",
  passed_files: "descriptors are passed, or closed if there is no room for them",
  options: "options are kept, and timeouts end a wait",
  packet_pipe: "a pipe with O_DIRECT carries packets",
  reopened_pipe: "a pipe that is opened again has its own flags and direction",
});
