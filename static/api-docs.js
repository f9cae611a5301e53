"use strict";

const { schema, csrf } = document.getElementById("reference").dataset;
SwaggerUIBundle({
  url: schema,
  dom_id: "#reference",
  docExpansion: "none",
  validatorUrl: null, // the default is an outside host
  requestInterceptor: (request) => ({ ...request, headers: { ...request.headers, "X-CSRFToken": csrf } }),
});
