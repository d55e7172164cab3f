// Starts the page. If one of its files fails to arrive, an unattended display
// would stay dead, so it loads again as soon as the server answers.

import('./main.js').catch((error) => {
  console.error(error);
  setInterval(() => fetch('/').then((response) => response.ok && location.reload(), () => {}), 3000);
});

export {};
