<!-- The hand's position stays in the browser. Sent as a widget's state, it could reach a busy server after the
     release does, and the label would then show a value that the model had refused. -->
<template>
  <div>
    <span>{{ labels[at] }}</span>
    <v-slider v-model="at" :max="labels.length - 1" dense hide-details @change="release" />
  </div>
</template>

<script>
module.exports = {
  data: () => ({ at: 0 }),
  created() {
    this.at = this.answer.at;
  },
  watch: {
    answer() {
      this.at = this.answer.at;
    },
  },
};
</script>
